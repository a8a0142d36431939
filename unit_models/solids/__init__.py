"""The parts of `SolidConversionReactor`."""
