"""Writes files as field spectrometers do, from the layouts that their makers describe."""

import struct

import numpy as np

ASD_WAVELENGTHS = np.arange(350.0, 2501)
SVC_WAVELENGTHS = np.concatenate(
    [np.linspace(338.2, 1016.6, 512), np.linspace(971.8, 1911.9, 256), np.linspace(1898.4, 2517.2, 256)]
).round(1)


def material(wavelengths, seed=0):
    """A smooth reflectance."""
    level, period, phase = np.random.default_rng(seed).uniform([0.25, 150, 0], [0.6, 400, 6])
    return level + 0.2 * np.sin(wavelengths / period + phase)


def counts(wavelengths):
    return 20_000 + 9_000 * np.sin(wavelengths / 250)


def write_asd(path, reflectance, version=b"as7", quantity=1, taken=-1, stored=2, description=b"", first=350, step=1):
    reference = counts(first + step * np.arange(len(reflectance))) * (1000 if stored == 1 else 1)
    dtype = ["<f4", "<i4", "<f8"][stored]
    header = bytearray(484)
    header[:10] = version + b"plot 7\0"
    struct.pack_into("<B4xffB4xH", header, 186, quantity, first, step, stored, len(reflectance))
    if version == b"ASD":
        body = (reflectance if quantity == 1 else reflectance * reference).astype(dtype).tobytes()
    else:
        between = struct.pack("<hddH", taken, 45000.1, 45000.2, len(description)) + description
        body = (
            (reflectance * reference).astype(dtype).tobytes() + between + reference.astype(dtype).tobytes() + b"\7" * 46
        )
    path.write_bytes(header + body)
    return path


def write_asd_text(path, reflectance, name=None, separator="\t", description=""):
    rows = (f"{350 + band}{separator} {value:.14E} " for band, value in enumerate(reflectance))
    path.write_text("\n".join([f"{description}Wavelength{separator}{name or path.stem}", *rows, ""]))
    return path


def write_sig(path, reflectance, wavelengths=SVC_WAVELENGTHS, mark="."):
    rows = zip(wavelengths, counts(wavelengths), reflectance)
    table = "".join(f"{nm:.1f}  {light:.2f}  {light * value:.2f}  {100 * value:.2f}\r\n" for nm, light, value in rows)
    header = (
        "/*** Spectra Vista SIG Data ***/\r\nname= other.sig\r\nexternal data mask= 0\r\ncomm= plot 7\r\n"
        "factors= 0.800, 0.844, 1.000 [Overlap: Preserve, Matching Type: None]\r\ndata= \r\n"
    )
    path.write_bytes((header + table).replace(".", mark).encode())
    return path


def write_sed(path, reflectance, wavelengths=ASD_WAVELENGTHS, label="Reflect. %", factor=100):
    """Target over reference is not the reflectance, as in real files of normalised counts."""
    rows = [["Wvl", "Norm. DN (Ref.)", "Norm. DN (Target)", label]]
    rows += [
        [f"{nm:6.1f}", "2.0E+000", f"{2.4 * y:.6E}", f"{factor * y:8.6f}"] for nm, y in zip(wavelengths, reflectance)
    ]
    header = (
        "Comment: plot 7\r\nVersion: 2.2\r\nMeasurement: DIRECT_ENERGY\r\n"
        f"Wavelength Range: {wavelengths[0]:.0f},{wavelengths[-1]:.0f}\r\nChannels: {len(wavelengths)}\r\nData:\r\n"
    )
    path.write_bytes((header + "".join("\t".join(row[: 4 if label else 3]) + "\r\n" for row in rows)).encode())
    return path


def damaged_copies(content, seed, count):
    """`content` cut short, with bytes changed, and with pieces moved."""
    random = np.random.default_rng(seed)
    for number in range(count):
        start, end, target = (*sorted(random.integers(len(content), size=2)), random.integers(len(content)))
        copy = bytearray(content)
        if number % 3 == 0:
            del copy[start:]
        elif number % 3 == 1:
            # Headers are short, and decide the most.
            for place in (len(content) * random.random(random.integers(1, 6)) ** random.choice([1, 3])).astype(int):
                copy[place] = random.choice([0, 255, copy[place] ^ (1 << random.integers(8)), random.integers(256)])
        else:
            copy[target : target + random.integers(40)] = content[start : min(end, start + random.choice([8, 4000]))]
        yield bytes(copy)
