"""The live view: frames from a camera or a file, their pulse, and the page that shows both."""
