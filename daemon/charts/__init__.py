"""One model of a chart, its drawing as SVG, and the printable document that holds charts."""
