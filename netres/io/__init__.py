"""Text decoding, tables, geodata, XML and units."""
