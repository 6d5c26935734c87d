"""The Pi's 40-pin header, whose pins are not numbered as its GPIOs are."""

# fmt: off
PIN_OF_GPIO = dict(enumerate((
    27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13
)))
# fmt: on
GPIO_OF_PIN = {pin: gpio for gpio, pin in PIN_OF_GPIO.items()}


def pin_advice(number: int) -> str:
    """For a number that may be a pin's place on the header."""
    advice = "`gpio` takes the GPIO number, not the pin's place on the header"
    if number in GPIO_OF_PIN:
        advice += f": header pin {number} is GPIO {GPIO_OF_PIN[number]}"
    if number in GPIO_OF_PIN and number in PIN_OF_GPIO:
        advice += f", and GPIO {number} is header pin {PIN_OF_GPIO[number]}"
    return advice
