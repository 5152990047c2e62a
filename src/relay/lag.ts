const LAG_MS = 200;
const MAX_BYTES = 1024 * 1024;

/**
 * A program writes a secret to its key log only after the bytes that it protects may have passed the relay.
 * So, with a key log, the reading runs a little behind the relaying. The relaying itself is never delayed.
 */
export class Lag {
  readonly #catchUp: (() => void) | undefined;
  readonly #steps: Array<{ due: number; bytes: number; step: () => void }> = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;

  /** `catchUp` runs before each batch of steps. Without it, steps run at once. */
  constructor(catchUp?: () => void) {
    this.#catchUp = catchUp;
  }

  run(bytes: number, step: () => void): void {
    if (!this.#catchUp) {
      step();
      return;
    }
    this.#steps.push({ due: performance.now() + LAG_MS, bytes, step });
    this.#bytes += bytes;
    if (this.#bytes > MAX_BYTES) this.flush();
    else this.#schedule();
  }

  flush(until = Infinity): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#catchUp?.();
    const due = this.#steps.findLastIndex((step) => step.due <= until) + 1;
    for (const { bytes, step } of this.#steps.splice(0, due)) {
      this.#bytes -= bytes;
      step();
    }
    if (this.#steps.length > 0) this.#schedule();
  }

  #schedule(): void {
    this.#timer ??= setTimeout(() => this.flush(performance.now()), LAG_MS / 2);
  }
}
