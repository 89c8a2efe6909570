"""The Gantt chart: its data, the browser's modules in static/, and a still drawing for where no script runs."""
