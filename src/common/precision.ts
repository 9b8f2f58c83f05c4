/** InfluxDB's units of time, by the names that its versions know. */
const NANOSECONDS: Readonly<Record<string, number>> = {
  ...{ h: 3600e9, m: 60e9, s: 1e9, ms: 1e6, u: 1e3, us: 1e3, n: 1, ns: 1 },
  ...{ second: 1e9, millisecond: 1e6, microsecond: 1e3, nanosecond: 1 },
};

/** Seconds, to which zeros may have been added for a finer precision. */
export const OWN_TIME = / %timestamp(0*)$/;

/** Undefined for a precision that is not known. */
export function inPrecision(wall: number, precision = 'ns'): bigint | undefined {
  const unit = NANOSECONDS[precision];
  return unit === undefined ? undefined : (BigInt(Math.round(wall)) * 1_000_000n) / BigInt(unit);
}

/** A time of our days shows its precision by its digits. */
const PRECISION_BY_DIGITS: Readonly<Record<number, string>> = { 6: 'h', 8: 'm', 10: 's', 13: 'ms', 16: 'us', 19: 'ns' };

/** The line with its time in this precision, whichever it was written in. */
export function retimed(line: string, precision = 'ns'): string {
  return line.replace(/(?<= )\d+$/, (time) => {
    const [from, to] = [NANOSECONDS[PRECISION_BY_DIGITS[time.length] ?? ''], NANOSECONDS[precision]];
    return from === undefined || to === undefined ? time : String((BigInt(time) * BigInt(from)) / BigInt(to));
  });
}

/** Whether the line ends in a time that the server would read in another unit. Plain seconds get their precision added. */
export function hasWrongPrecision(line: string, precision: string | undefined): boolean {
  const zeros = OWN_TIME.exec(line)?.[1];
  const unit = NANOSECONDS[precision ?? (zeros === '' ? 's' : 'ns')];
  return zeros !== undefined && unit !== undefined && unit * 10 ** zeros.length !== 1e9;
}
