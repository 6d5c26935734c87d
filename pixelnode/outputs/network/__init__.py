"""Other controllers, by DDP, sACN or Art-Net. Nothing that a receiver does can hold up the loop."""
