"""The bridge to OpenQuake's hazardlib. It is an optional extra, and only this folder imports it."""
