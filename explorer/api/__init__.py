"""The classes and functions behind the names that `explorer` exports."""
