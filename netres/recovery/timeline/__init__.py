"""The compiled core of a history, which every engine drives: events, crews, and the count of lost service."""
