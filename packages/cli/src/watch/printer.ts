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
      for (const event of events) groups.push(this.reportsOf(event));
    } finally {
      // The events have left the port, so one that cannot be handled must not cost the others.
      groups.push(
        ...events
          .slice(groups.length + 1)
          .filter(isMessage)
          .map((event) => [plainReport(event)]),
      );
      await this.emit(groups);
    }
  }

  private async emit(groups: readonly Report[][]): Promise<void> {
    // A directory's event can make many lines, which must not crowd out another event's only one.
    let spare = this.remaining - groups.filter((group) => group.length > 0).length;
    const reports = groups.flatMap((group) => {
      const kept = group.slice(0, 1 + spare);
      spare -= Math.max(0, kept.length - 1);
      return kept;
    });
    if (reports.length === 0) return;
    this.remaining -= reports.length;
    await write(this.format(reports, new Date(), this.numbersBatches ? ++this.batches : undefined));
  }

  private reportsOf(event: SourceEvent): Report[] {
    for (const reporter of this.reporters) {
      const reports = reporter(event);
      if (reports) return reports;
    }
    return [plainReport(event)];
  }
}

const isMessage = ({ source }: SourceEvent): boolean => source === 'user';
