"""The scattering parameters of a low-pass LC ladder with lossy, self-resonant parts.

A voltage and a current are carried from the load back to the source. Real and imaginary parts are
kept apart, so that no compiler's complex type decides the rounding.
"""

import numpy as np

from libc.math cimport M_PI

cdef double PORT = 50                     # ohms, at both ends
cdef double LEAD = 2e-9, WINDING = 1e-12  # H in series with a capacitor, and F across a coil
cdef double LOSS = 2 * M_PI * 30e6 / 60   # a coil's ohms per henry: a Q of 60 at 30 MHz


cdef struct Phasor:
    double real, imag


cdef inline Phasor over(Phasor a, Phasor b) noexcept nogil:
    cdef double size = b.real * b.real + b.imag * b.imag
    return Phasor((a.real * b.real + a.imag * b.imag) / size,
                  (a.imag * b.real - a.real * b.imag) / size)


cdef inline Phasor plus(Phasor a, double factor, Phasor b) noexcept nogil:
    return Phasor(a.real + factor * b.real, a.imag + factor * b.imag)


cdef void respond(const double* parts, Py_ssize_t count, double omega, Phasor* s11,
                  Phasor* s21) noexcept nogil:
    cdef Phasor voltage = Phasor(1, 0), current = Phasor(1 / PORT, 0), coil, incident
    cdef double reactance
    cdef Py_ssize_t k
    for k in range(count - 1, -1, -1):
        if k % 2:
            coil = over(Phasor(1 / (1e-9 * parts[k]), 0), Phasor(LOSS, omega))  # an admittance
            coil.imag += omega * WINDING
            voltage = plus(voltage, 1, over(current, coil))
        else:
            reactance = omega * LEAD - 1 / (omega * 1e-12 * parts[k])
            current = plus(current, 1, over(voltage, Phasor(0, reactance)))
    incident = plus(voltage, PORT, current)
    s11[0] = over(plus(voltage, -PORT, current), incident)
    s21[0] = over(Phasor(2, 0), incident)


def scattering(const double[::1] parts not None, const double[::1] frequencies not None):
    """S11 and S21 at frequencies in Hz. Shunt capacitors in pF alternate with coils in nH."""
    both = np.empty((2, frequencies.shape[0]), np.complex128)
    cdef double[:, ::1] out = both.view(np.float64)
    cdef Py_ssize_t i
    if parts.shape[0] == 0:
        raise ValueError("parts must have at least one value, got none")
    with nogil:
        for i in range(frequencies.shape[0]):
            respond(&parts[0], parts.shape[0], 2 * M_PI * frequencies[i],
                    <Phasor*>&out[0, 2 * i], <Phasor*>&out[1, 2 * i])
    return both[0], both[1]
