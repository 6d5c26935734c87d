"""PWM, PCM and SPI through rpi-ws281x."""
