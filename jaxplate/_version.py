"""The release, where every part of the package can read it."""

VERSION = "0.3.0"
