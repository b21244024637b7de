"""Decoders of live protocols: bytes in, samples out, with no I/O and no clock.

Each is a `decoder.Decoder`: `link`, `mavlink_link`, `can_link` and `text_link`. The last three
share `value_link`.

The protocol of `firmware_interface/ICD.md` is decoded in these steps:

    framing     bytes to the payloads of frames whose CRC is right
    messages    payloads to beacons and samples
    link        messages to samples in order, which `sensor_clock` puts on one time line
    wiring      the rows that a `dictionary` describes to a model's channels, `arinc429` included
"""
