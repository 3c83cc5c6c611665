"""The best integer filter for a channel, and what it costs."""

from intforce.equalizers.search import short_filters

__all__ = ["short_filters"]
