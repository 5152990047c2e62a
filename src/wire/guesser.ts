import { suiteParts } from '../protocol/cipher-suites.js';
import type { Side, UnreadableEvent } from '../protocol/events.js';
import { MESSAGE_HEADER_LENGTH } from '../protocol/messages.js';
import { hashLength } from './ciphers.js';

const ALERT_LENGTH = 2;
const EMPTY_CERTIFICATE_LENGTH = MESSAGE_HEADER_LENGTH + 4;
/** No certificate is smaller, and nothing else that a client sends in its place is as large. */
const MIN_CERTIFICATE_LENGTH = 200;
/** A Certificate may be followed by more of itself, a CertificateVerify and a Finished. */
const MAX_FLIGHT_RECORDS = 4;

export type Guess = UnreadableEvent['likely'] | 'early-data';

/** TLS 1.3 hides a record's type. Without secrets, this says what its size and place suggest. Padding defeats it. */
export class Guesser {
  /** Whether the client's last flight has begun, which is as near as sizes come to the end of the handshake. */
  clientAnswered = false;
  readonly #overhead: number;
  readonly #finishedLength: number;
  readonly #resumed: boolean;
  #early: boolean;
  #flightLeft = 0;

  constructor(cipherSuite: number, resumed: boolean, earlyData: boolean) {
    const parts = suiteParts(cipherSuite);
    this.#overhead = 1 + (parts?.cipher.endsWith('CCM_8') ? 8 : 16);
    this.#finishedLength = MESSAGE_HEADER_LENGTH + hashLength(parts?.hash ?? '');
    this.#resumed = resumed;
    this.#early = earlyData;
  }

  guess(from: Side, recordLength: number, handshakeOver: boolean): Guess {
    const length = recordLength - this.#overhead;
    if (length === ALERT_LENGTH) return 'alert';
    if (from === 'server') return handshakeOver ? 'data' : 'handshake';
    if (!handshakeOver) return this.#guessAnswer(length);
    if (this.#flightLeft === 0) return 'data';
    this.#flightLeft = length === this.#finishedLength ? 0 : this.#flightLeft - 1;
    return 'handshake';
  }

  #guessAnswer(length: number): Guess {
    const finished = this.#finishedLength;
    if (this.#early && length !== finished && (this.#resumed || length !== EMPTY_CERTIFICATE_LENGTH)) {
      // What has the size of a bare message header is the EndOfEarlyData.
      this.#early = length !== MESSAGE_HEADER_LENGTH;
      return this.#early ? 'early-data' : 'handshake';
    }
    this.clientAnswered = true;
    if (this.#resumed || length === finished) return 'handshake';
    if (length === EMPTY_CERTIFICATE_LENGTH + finished) return 'no-certificate';
    if (length === EMPTY_CERTIFICATE_LENGTH) {
      this.#flightLeft = 1;
      return 'no-certificate';
    }
    if (length < MIN_CERTIFICATE_LENGTH) return 'handshake';
    this.#flightLeft = MAX_FLIGHT_RECORDS;
    return 'certificate';
  }
}
