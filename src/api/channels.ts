import { channel } from 'node:diagnostics_channel';
import type { TLSSocket } from 'node:tls';
import type { Event } from '../protocol/events.js';
import type { Report } from '../report/report.js';
import type { Listeners } from './watch.js';

const events = channel('tlswhy:event');
const reports = channel('tlswhy:report');
const failures = channel('tlswhy:failure');

const onEvent = (event: Event, socket: TLSSocket): void => events.publish({ event, socket });
const onReport = (report: Report, socket: TLSSocket): void => reports.publish({ report, socket });
const onFailure = (report: Report, socket: TLSSocket): void => failures.publish({ report, socket });

/** Listeners for the channels that have subscribers now; null if none has, so that nothing is recorded. */
export function channelListeners(): Listeners | null {
  if (!events.hasSubscribers && !reports.hasSubscribers && !failures.hasSubscribers) return null;
  return {
    onEvent: events.hasSubscribers ? onEvent : undefined,
    onHandshake: undefined,
    onReport: reports.hasSubscribers ? onReport : undefined,
    onFailure: failures.hasSubscribers ? onFailure : undefined,
  };
}
