import type { SourceEvent } from '@ports/core';
import { write } from '../output.js';
import type { Format } from './format.js';
import { plainReport, type Report, type Reporter } from './report.js';

/** Turns events into lines, up to a total. */
export class Printer {
  private batches = 0;

  /** @param remaining Lines that may still be printed. Never take more events than that. */
  constructor(
    private readonly reporters: readonly Reporter[],
    private readonly format: Format,
    private readonly numbersBatches: boolean,
    public remaining: number,
  ) {}

  async print(events: readonly SourceEvent[]): Promise<void> {
    const groups: Report[][] = [];
    try {
      for (const event of events) groups.push(this.reportsOf(event, events));
    } finally {
      // The events have left the port, so one that cannot be handled must not cost the others.
      groups.push(
        ...events
          .slice(groups.length + 1)
          .filter(isMessage)
          .map((event) => [plainReport(event)]),
      );
      await this.emit(groups.flat());
    }
  }

  private async emit(reports: readonly Report[]): Promise<void> {
    if (reports.length === 0) return;
    this.remaining -= reports.length;
    await write(this.format(reports, new Date(), this.numbersBatches ? ++this.batches : undefined));
  }

  private reportsOf(event: SourceEvent, batch: readonly SourceEvent[]): Report[] {
    for (const reporter of this.reporters) {
      const reports = reporter(event, batch);
      if (reports) return reports;
    }
    return [plainReport(event)];
  }
}

const isMessage = ({ source }: SourceEvent): boolean => source === 'user';
