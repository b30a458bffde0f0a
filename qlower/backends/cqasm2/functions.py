"""The functions that cQASM 2.0 output defines, where one expression cannot be exact."""

from __future__ import annotations

from types import MappingProxyType

_TEXT = """
function unsigned_quotient(a: int, b: int) -> (int) {
  if (b <= 0) { return int(b < 0 && a < 0 && a >= b) };
  const even = ((a >>> 1) // b) << 1;
  const rest = a - even * b;
  return even + int(rest < 0 || rest >= b)
};

function unsigned_real(a: int) -> (real) {
  return (real(a) when a >= 0 else real((a >>> 1) | (a & 1)) * 2.0)
};

function sticky_bits(a: int, is_signed: bool) -> (int) {
  # What a real holds exactly, and whether any lower bit is set, so that it is rounded only once.
  const is_small = (a >> 53) == 0 || (is_signed && (a >> 53) == -1);
  return (a when is_small else (((a & 2047) + 2047) | a) & -2048)
};

function count_ones(a: int) -> (int) {
  const twos = a - ((a >>> 1) & 0x5555555555555555);
  const fours = (twos & 0x3333333333333333) + ((twos >>> 2) & 0x3333333333333333);
  const eights = (fours + (fours >>> 4)) & 0x0f0f0f0f0f0f0f0f;
  return (eights * 0x0101010101010101) >>> 56
};

function round_down(x: real) -> (real) {
  if (!(abs(x) < 4503599627370496.0)) { return x };
  const whole = real(int(x));
  return (x when whole == x else whole - real(int(whole > x)))
};

function round_narrow(x: real, split: real, least: real, shift: real, most: real) -> (real) {
  if (abs(x) < least) {
    const small = (x + shift) - shift;
    return (x * 0.0 when small == 0.0 else small)
  };
  if (abs(x) >= most) { return x * infinity };
  const scaled = x * split;
  return scaled - (scaled - x)
};

function real_remainder(x: real, y: real) -> (real) {
  if (!(abs(x) < infinity && abs(y) > 0.0)) { return infinity - infinity };
  var rest = abs(x);
  var part = abs(y);
  while (part * 2.0 <= rest) { part = part * 2.0 };
  while (rest >= abs(y)) {
    if (rest >= part) { rest = rest - part };
    part = part / 2.0
  };
  return (x * 0.0 when rest == 0.0 else (-rest when x < 0.0 else rest))
};

function nearest_angle(x: real, turn: real, steps: real) -> (int) {
  var scaled = real_remainder(x, turn) / turn * steps;
  if (scaled >= 9223372036854775808.0) { scaled = scaled - steps };
  if (scaled < -9223372036854775808.0) { scaled = scaled + steps };
  const whole = int(scaled);
  const rest = abs(scaled - real(whole));
  const away = rest > 0.5 || (rest == 0.5 && (whole & 1) == 1);
  return whole + int(away) * (1 when scaled > 0.0 else -1)
};

function quadrant_angle(y: real, x: real) -> (real) {
  const size = abs(arg(complex(x, y)));
  if (y != 0.0 || is_nan(x)) { return (-size when y < 0.0 else size) };
  return (y when x > 0.0 || 1.0 / x > 0.0 else (pi when 1.0 / y > 0.0 else -pi))
};
"""

FUNCTIONS = MappingProxyType(
    {text.split()[1].partition("(")[0]: text for text in _TEXT.strip().split("\n\n")}
)
"""Each calls only those before it."""

CALLED = "int real complex string bool abs min max len imag arg is_nan infinity pi im"
"""The built-in names that these and the output's expressions use."""
