import { styleText } from 'node:util';

export const WIDTH = 80;
const LABEL_WIDTH = 11;

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow';
export type Paint = (style: Style, text: string) => string;

export function painter(colour: boolean): Paint {
  return (style: Style, text: string): string =>
    colour && text ? styleText(style, text, { validateStream: false }) : text;
}

/** Breaks at spaces, and within a word only if it is longer than a line. */
export function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  let rest = text;
  while (rest.length > width) {
    const space = rest.lastIndexOf(' ', width);
    const end = space > 0 ? space : width;
    lines.push(rest.slice(0, end));
    rest = rest.slice(end).trimStart();
  }
  return [...lines, rest];
}

/** A label in the margin and its items beside it, with bullets if there are several. */
export function section(paint: Paint, label: string, items: readonly string[]): string[] {
  const bullet = items.length > 1 ? '- ' : '';
  const lines = items.flatMap((item) =>
    wrap(item, WIDTH - LABEL_WIDTH - bullet.length).map(
      (line, index) => (index === 0 ? bullet : ' '.repeat(bullet.length)) + line,
    ),
  );
  return lines.map(
    (line, index) => (index === 0 ? paint('bold', label.padEnd(LABEL_WIDTH)) : ' '.repeat(LABEL_WIDTH)) + line,
  );
}
