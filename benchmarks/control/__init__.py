"""The control plane of gmplsd, each row beside its baseline."""
