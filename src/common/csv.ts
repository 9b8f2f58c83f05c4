/** The inside of a quoted cell. A spreadsheet would run text that starts like a formula, so that gets an apostrophe. */
export function csvText(text: string): string {
  const isFormula = /^(\s*[=+\-@]|[\t\r])/.test(text) && !/^-?\d+(\.\d+)?$/.test(text);
  return (isFormula ? `'${text}` : text).replaceAll('"', '""');
}

export function csvCell(text: string): string {
  return /[",;\t\r\n]/.test(text) ? `"${csvText(text)}"` : csvText(text);
}
