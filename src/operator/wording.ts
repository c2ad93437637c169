/** Numbers, times and durations, as status and Events spell them. */

/** Such as "1 pod" or "12,500 records". */
export function count(number: number, noun?: string): string {
  const whole = Math.round(number);
  return whole.toLocaleString('en-US') + (noun ? ` ${noun}${whole === 1 ? '' : 's'}` : '');
}

/** To the second, as the API server keeps it. */
export function timestamp(time: Date | number): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
}

export function durationText(millis: number): string {
  const tenths = Math.max(0, Math.round(millis / 100));
  const [hours, minutes] = [Math.floor(tenths / 36_000), Math.floor(tenths / 600) % 60];
  return `${hours ? `${hours}h` : ''}${hours || minutes ? `${minutes}m` : ''}${(tenths % 600) / 10}s`;
}
