// The sum rate of a choice of beams, so that a click is scored without waiting for Python.

/**
 * Return log₂ det(I + DᴴD) in bit/s/Hz, where D holds the rows `beams` of the effective channel.
 * `columns[k][n]` is user k's entry on beam n, as [real, imaginary].
 *
 * The determinant is the product of the squared lengths that Gram–Schmidt leaves to the columns of
 * D stacked on I. Forming DᴴD instead would lose the I at high power.
 */
export function sumRate(columns, beams) {
  const done = [];
  let rate = 0;
  for (const [user, column] of columns.entries()) {
    const identity = columns.map((_, row) => [row === user ? 1 : 0, 0]);
    const rest = done.reduce(withoutPartAlong, [...beams.map((beam) => column[beam]), ...identity]);
    const length = Math.hypot(...rest.flat());
    done.push(rest.map(([re, im]) => [re / length, im / length]));
    rate += 2 * Math.log2(length);
  }
  return Math.max(rate, 0);
}

/** Return v − (uᴴv) u, for u of length one. */
function withoutPartAlong(v, u) {
  let re = 0;
  let im = 0;
  for (const [i, [a, b]] of u.entries()) {
    re += a * v[i][0] + b * v[i][1];
    im += a * v[i][1] - b * v[i][0];
  }
  return u.map(([a, b], i) => [v[i][0] - (re * a - im * b), v[i][1] - (re * b + im * a)]);
}
