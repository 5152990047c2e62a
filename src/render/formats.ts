import type { Side } from '../protocol/events.js';
import type { Report } from '../report/report.js';
import { withStates } from '../report/states.js';
import { HTML_END, htmlEntry, htmlStart } from './html.js';
import { JsonWriter } from './json.js';
import { renderOpenssl } from './openssl.js';
import { renderPretty } from './pretty.js';
import { titleOf } from './steps.js';
import type { Paint } from './terminal.js';

export const FORMATS = ['pretty', 'openssl', 'json', 'html'] as const;
export type Format = (typeof FORMATS)[number];

/** A format's text for a series of reports. */
export interface Renderer {
  start: string;
  /** The result is valid until the next call. */
  render(reports: readonly Report[]): Buffer;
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
  switch (format) {
    case 'pretty':
      return textRenderer((report) => renderPretty(report, paint) + (single ? '' : '\n'));
    case 'openssl':
      return textRenderer(
        (report) => (single ? '' : `# ${titleOf(report)}\n`) + renderOpenssl(report, side ?? 'client'),
      );
    case 'json': {
      const writer = new JsonWriter();
      const render = (reports: readonly Report[]): Buffer =>
        writer.lines(side ? reports.map((report) => withStates(report, side)) : reports);
      return { start: '', render, end: () => '' };
    }
    case 'html':
      return { ...textRenderer(htmlEntry, () => HTML_END), start: htmlStart() };
  }
}

export function textRenderer(each: (report: Report) => string, end: () => string = () => ''): Renderer {
  return { start: '', render: (reports) => Buffer.from(reports.map(each).join('')), end };
}
