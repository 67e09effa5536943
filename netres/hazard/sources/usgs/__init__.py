"""The USGS National Seismic Hazard Model of 2018, in the XML format of its program nshmp-haz."""
