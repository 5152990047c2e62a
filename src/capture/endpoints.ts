import { formatAddress } from '../protocol/address.js';
import { int32 } from '../protocol/reader.js';
import type { End } from '../wire/conversation.js';
import type { Segment } from './segment.js';

/** Chosen anew in each process, so that a capture cannot be built to make every key collide. */
const SEED = (Math.random() * 2 ** 30) | 1;

/** The same for both directions of a connection. */
export function flowKey({ bytes, addressAt, addressLength, sourcePort, destinationPort }: Segment): number {
  const half = (at: number, port: number): number => {
    let hash = mix(port);
    for (let i = 0; i < addressLength; i += 4) hash = mix(hash ^ int32(bytes, at + i));
    return hash;
  };
  return (half(addressAt, sourcePort) + half(addressAt + addressLength, destinationPort)) & 0x3fffffff;
}

function mix(value: number): number {
  const product = Math.imul(value ^ SEED, 0x9e3779b1);
  return product ^ (product >>> 15);
}

/** The two addresses and ports of a connection. */
export class Endpoints {
  readonly ports: readonly [number, number];
  /** End 0's address and then end 1's, in 32-bit words. */
  readonly #words: number[] = [];

  /** `end` says which end sent the segment. */
  constructor({ bytes, addressAt, addressLength, sourcePort, destinationPort }: Segment, end: End) {
    this.ports = end === 0 ? [sourcePort, destinationPort] : [destinationPort, sourcePort];
    for (let i = 0; i < 2 * addressLength; i += 4) {
      this.#words.push(int32(bytes, addressAt + ((i + end * addressLength) % (2 * addressLength))));
    }
  }

  /** Which end sent the segment, or null if it belongs to another connection. */
  senderOf(segment: Segment): End | null {
    if (this.#isFrom(0, segment)) return 0;
    return this.#isFrom(1, segment) ? 1 : null;
  }

  address(end: End): string {
    const size = this.#words.length / 2;
    const words = this.#words.slice(end * size, (end + 1) * size);
    return formatAddress(size === 1 ? formatIpv4(words[0] as number) : formatIpv6(words), this.ports[end]);
  }

  #isFrom(end: End, { bytes, addressAt, addressLength, sourcePort, destinationPort }: Segment): boolean {
    const words = this.#words;
    if (sourcePort !== this.ports[end] || destinationPort !== this.ports[1 - end]) return false;
    if (words.length * 2 !== addressLength) return false;
    const shift = (end * words.length) >> 1;
    for (let i = 0; i < words.length; i++) {
      if (words[(i + shift) & (words.length - 1)] !== int32(bytes, addressAt + i * 4)) return false;
    }
    return true;
  }
}

function formatIpv4(word: number): string {
  return `${word >>> 24}.${(word >> 16) & 255}.${(word >> 8) & 255}.${word & 255}`;
}

/** RFC 5952 §4. */
function formatIpv6(words: number[]): string {
  const text = words.map((word) => `${(word >>> 16).toString(16)}:${(word & 0xffff).toString(16)}`).join(':');
  const [longest] = [...text.matchAll(/(?:^|:)0(?::0)+(?::|$)/g)].sort((a, b) => zeros(b[0]) - zeros(a[0]));
  return longest ? `${text.slice(0, longest.index)}::${text.slice(longest.index + longest[0].length)}` : text;
}

function zeros(run: string): number {
  return run.replaceAll(':', '').length;
}
