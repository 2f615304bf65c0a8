"""The fabric driver for Open vSwitch."""
