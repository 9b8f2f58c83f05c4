export function pad(value: number, width = 2): string {
  return String(value).padStart(width, '0');
}

function day(date: Date): string {
  return `${pad(date.getFullYear(), 4)}-${pad(date.getMonth() + 1)}-${pad(date.getDate())}`;
}

function timeOfDay(date: Date, hours: number): string {
  return `${pad(hours)}:${pad(date.getMinutes())}:${pad(date.getSeconds())}`;
}

function offset(date: Date, separator: string): string {
  const east = -date.getTimezoneOffset();
  return `${east < 0 ? '-' : '+'}${pad(Math.floor(Math.abs(east) / 60))}${separator}${pad(Math.abs(east) % 60)}`;
}

/** RFC 3339 with the local offset: `2026-12-20T22:43:26.354-05:00`. */
export function rfc3339(wall: number): string {
  const date = new Date(wall);
  const zone = date.getTimezoneOffset() === 0 ? 'Z' : offset(date, ':');
  return `${day(date)}T${timeOfDay(date, date.getHours())}.${pad(date.getMilliseconds(), 3)}${zone}`;
}

/** The form in woodwatch's messages: `2026-12-20 10:43:25 PM -0500`. */
export function twelveHour(wall: number): string {
  const date = new Date(wall);
  const hours = date.getHours();
  return `${day(date)} ${timeOfDay(date, hours % 12 || 12)} ${hours < 12 ? 'AM' : 'PM'} ${offset(date, '')}`;
}

/** `2026-12-20 22:43:25`, local. */
export function plainTime(wall: number): string {
  const date = new Date(wall);
  return `${day(date)} ${timeOfDay(date, date.getHours())}`;
}
