import type { Socket } from 'node:net';

const MAX_REPLY = 64 * 1024;

/** The plain-text exchange that comes before TLS on a socket. It reads no byte beyond the replies asked for. */
export class Dialogue {
  readonly #socket: Socket;
  readonly #code: string;
  readonly #peer: string;

  /** `code` marks this dialogue's refusals; `peer` names the other side in them. */
  constructor(socket: Socket, code: 'STARTTLS_REFUSED' | 'PROXY_REFUSED', peer: string) {
    this.#socket = socket;
    this.#code = code;
    this.#peer = peer;
  }

  send(data: string | Buffer): void {
    this.#socket.write(data);
  }

  /** Reads up to the end of the first match. */
  async text(what: string, pattern: RegExp): Promise<string> {
    const reply = await this.bytes(what, (bytes: Buffer): number | null => {
      const match = pattern.exec(bytes.toString('latin1'));
      return match && match.index + match[0].length;
    });
    return reply.toString('latin1');
  }

  /** `measure` gives the length of the reply, once that is known. */
  async bytes(what: string, measure: (bytes: Buffer) => number | null): Promise<Buffer> {
    const socket = this.#socket;
    let held = Buffer.alloc(0);
    for (;;) {
      const chunk: Buffer | null = socket.read();
      if (chunk) held = Buffer.concat([held, chunk]);
      const length = held.length > 0 ? measure(held) : null;
      if (length !== null && length <= held.length) {
        if (length < held.length) socket.unshift(held.subarray(length));
        return held.subarray(0, length);
      }
      if (held.length > MAX_REPLY) throw this.refusal(`sent more than ${MAX_REPLY} bytes in place of ${what}`);
      if (chunk) continue;
      if (socket.destroyed || socket.readableEnded) {
        const how = socket.errored?.name === 'AbortError' ? 'did not send' : 'closed the connection without sending';
        throw this.refusal(`${how} ${what}`, held.toString('latin1'));
      }
      await this.#activity();
    }
  }

  /** `reply` is the peer's own words, of which the last line is quoted. */
  refusal(problem: string, reply = ''): Error {
    const line = reply.trim().split('\n').at(-1)?.trim().slice(0, 160);
    return Object.assign(new Error(`${this.#peer} ${problem}${line ? `: "${line}"` : ''}`), { code: this.#code });
  }

  #activity(): Promise<void> {
    return new Promise((resolve) => {
      const events = ['readable', 'end', 'close'];
      const wake = (): void => {
        for (const event of events) this.#socket.off(event, wake);
        resolve();
      };
      for (const event of events) this.#socket.on(event, wake);
    });
  }
}
