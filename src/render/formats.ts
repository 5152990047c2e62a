import type { Side } from '../protocol/events.js';
import type { Report } from '../report/report.js';
import { withStates } from '../report/states.js';
import { HTML_END, htmlEntry, htmlStart } from './html.js';
import { renderJson } from './json.js';
import { renderOpenssl } from './openssl.js';
import { renderPretty } from './pretty.js';
import { titleOf } from './steps.js';
import type { Paint } from './terminal.js';

export const FORMATS = ['pretty', 'openssl', 'json', 'html'] as const;
export type Format = (typeof FORMATS)[number];

/** A format's text for a series of reports. */
export interface Renderer {
  start: string;
  report(report: Report): string;
  end(): string;
}

export interface RenderOptions {
  paint: Paint;
  /** Whose states to derive, for a capture or relay. */
  side?: Side;
  /** Whether there will be just one report, which then needs no heading to tell it from others. */
  single?: boolean;
}

export function createRenderer(format: Format, { paint, side, single }: RenderOptions): Renderer {
  const plain = (report: Renderer['report']): Renderer => ({ start: '', report, end: () => '' });
  switch (format) {
    case 'pretty':
      return plain((report) => renderPretty(report, paint) + (single ? '' : '\n'));
    case 'openssl':
      return plain((report) => (single ? '' : `# ${titleOf(report)}\n`) + renderOpenssl(report, side ?? 'client'));
    case 'json':
      return plain((report) => renderJson(side ? withStates(report, side) : report));
    case 'html':
      return { start: htmlStart(), report: htmlEntry, end: () => HTML_END };
  }
}
