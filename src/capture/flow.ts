import { type CloseEvent, elapsed } from '../protocol/events.js';
import { type ConnectionFacts, type EventSink, newFacts } from '../protocol/source.js';
import { Conversation, type End } from '../wire/conversation.js';
import type { KeyLog } from '../wire/keylog.js';
import type { Endpoints } from './endpoints.js';
import { Reassembler, type StreamHandler } from './reassembler.js';
import { Flag, type Segment } from './segment.js';

/** Ports that are registered for TLS, so that a connection which never gets to a hello is of interest too. */
const TLS_PORTS = new Set([443, 465, 636, 853, 990, 993, 995]);

/** One captured TCP connection, from segments to events. */
export class Flow<Sink extends EventSink> implements StreamHandler {
  readonly sink: Sink;
  readonly facts: ConnectionFacts;
  readonly conversation: Conversation;
  readonly tcp: Reassembler = new Reassembler(this);
  readonly #endpoints: Endpoints;
  /** When its last segment was captured. */
  lastSeen: number;
  #ms = 0;
  #synSeen = false;
  #connected = false;
  #refused = false;
  #oneWayTold = false;

  constructor(endpoints: Endpoints, time: number, sink: Sink, keyLog: KeyLog) {
    this.#endpoints = endpoints;
    this.sink = sink;
    this.lastSeen = time;
    this.facts = newFacts('capture', null, time);
    this.conversation = new Conversation(sink, this.facts, keyLog);
  }

  /** The quick way for most of a long connection's segments: a bare ACK, or the middle of a record that is not read. */
  skip(end: End, segment: Segment): boolean {
    const length = segment.end - segment.start;
    if (!this.tcp.isNext(end, segment) || (length > 0 && !this.conversation.skip(end, length))) return false;
    this.tcp.advance(end, length);
    this.lastSeen = segment.time;
    return true;
  }

  push(end: End, segment: Segment): void {
    const { flags, time } = segment;
    this.lastSeen = time;
    if (flags & Flag.syn) {
      if (flags & Flag.ack && !this.#connected && !this.conversation.isTls)
        this.sink.add({ ms: this.#at(time), type: 'connect' });
      this.#connected ||= (flags & Flag.ack) !== 0;
      this.#synSeen = true;
    }
    this.#refused ||= (flags & Flag.rst) !== 0 && end === 1 && this.#synSeen && !this.tcp.hasSeen(1);
    this.tcp.push(end, segment);
  }

  receive(end: End, time: number, bytes: Buffer, start: number, stop: number): void {
    this.conversation.receive(end, this.#at(time), bytes, start, stop);
  }

  gap(end: End, time: number, length: number): void {
    this.conversation.gap(end, this.#at(time), length);
  }

  close(end: End, time: number, how: CloseEvent['how']): void {
    const ms = this.#at(time);
    if (this.#refused && !this.conversation.isTls) {
      this.sink.add({ ms, type: 'error', code: 'ECONNREFUSED', message: 'the SYN was answered with a reset' });
      return;
    }
    this.#tellOneWay();
    this.conversation.close(end, ms, how);
  }

  /** Ends the observation at `time`. Gives whether the connection deserves a report. */
  finish(time: number): boolean {
    const { conversation, facts } = this;
    this.tcp.release(0);
    const expected = this.#synSeen && TLS_PORTS.has(this.#endpoints[1].port);
    if (!conversation.isTls && !(expected && (this.#refused || conversation.clientSpokePlainly))) return false;
    this.#tellOneWay();
    conversation.finish(this.#at(time));
    facts.client = String(this.#endpoints[conversation.clientEnd]);
    facts.server = String(this.#endpoints[conversation.clientEnd === 0 ? 1 : 0]);
    return true;
  }

  #tellOneWay(): void {
    const server = this.conversation.clientEnd === 0 ? 1 : 0;
    if (this.#oneWayTold || !this.conversation.isTls || this.tcp.hasSeen(server)) return;
    this.#oneWayTold = true;
    this.conversation.gap(server, this.#ms, 0);
  }

  /** Never earlier than the event before, although a segment that waited was captured earlier. */
  #at(time: number): number {
    this.#ms = Math.max(this.#ms, elapsed(this.facts.startedAt, time));
    return this.#ms;
  }
}
