const EMPTY = Buffer.alloc(0);

/** Gathers the pieces of one unit. It grows with the bytes that come, never with a length that is only declared. */
export class Accumulator {
  buffer: Buffer = EMPTY;
  length = 0;

  append(source: Buffer, start: number, end: number): void {
    const length = this.length + end - start;
    if (length > this.buffer.length) {
      const grown = Buffer.allocUnsafe(length * 2);
      this.buffer.copy(grown, 0, 0, this.length);
      this.buffer = grown;
    }
    source.copy(this.buffer, this.length, start, end);
    this.length = length;
  }

  /** Appends from `start` until `length` bytes are held or `end` is reached. Gives the position after what it took. */
  fill(length: number, source: Buffer, start: number, end: number): number {
    const stop = Math.min(end, start + Math.max(0, length - this.length));
    if (stop > start) this.append(source, start, stop);
    return stop;
  }

  clear(): void {
    this.buffer = EMPTY;
    this.length = 0;
  }
}
