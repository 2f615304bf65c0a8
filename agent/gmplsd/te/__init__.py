"""Traffic engineering: the TE database, path computation and admission."""
