"""A stage pixel controller. The `pixelnode` command is the public interface; these modules are private."""

__version__ = "0.2.0"
