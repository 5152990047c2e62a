/** The labels of the key log format (SSLKEYLOGFILE) that are needed to read a handshake. */
const LABELS = [
  'CLIENT_RANDOM',
  'CLIENT_EARLY_TRAFFIC_SECRET',
  'CLIENT_HANDSHAKE_TRAFFIC_SECRET',
  'SERVER_HANDSHAKE_TRAFFIC_SECRET',
  'CLIENT_TRAFFIC_SECRET_0',
  'SERVER_TRAFFIC_SECRET_0',
] as const;

export type Label = (typeof LABELS)[number];

const LINE = /^[ \t\ufeff]*([A-Z_0-9]+)[ \t]+([0-9A-F]{64})[ \t]+((?:[0-9A-F]{2}){32,64})\b/gim;

/** Secrets from key logs, by the client's random. Lines of any other form are passed over. */
export class KeyLog {
  /** Whether any secret has been asked for and found. */
  matched = false;
  readonly #secrets = new Map<string, string>();

  get size(): number {
    return this.#secrets.size;
  }

  add(text: string): void {
    for (const [, label = '', random = '', secret = ''] of text.matchAll(LINE)) {
      const index = LABELS.indexOf(label.toUpperCase() as Label);
      if (index >= 0) this.#secrets.set(index + random.toLowerCase(), secret);
    }
  }

  /** `random` is in lower-case hexadecimal. */
  secret(label: Label, random: string): Buffer | null {
    const secret = this.#secrets.get(LABELS.indexOf(label) + random);
    this.matched ||= secret !== undefined;
    return secret === undefined ? null : Buffer.from(secret, 'hex');
  }
}
