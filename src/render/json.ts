import { printable } from '../protocol/text.js';
import type { Report } from '../report/report.js';

/** One line. Beyond what JSON requires, all that could act on a terminal is escaped. */
export function renderJson(report: Report): string {
  return `${printable(JSON.stringify(report))}\n`;
}
