"""The project's version. A test holds every package's own files to it."""

VERSION = "0.1.0"
