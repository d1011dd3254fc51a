import { PortError } from '@ports/core';
import { nameFields, nameLimit } from '../layout/quota-table.js';
import type { ValueFields } from '../layout/value-field.js';
import { Header, MAX_NAMES, NAME_WORDS } from '../layout/layout.js';
import type { Lock } from '../members/lock.js';
import { Kind, Payload } from '../values/payload.js';
import type { Region } from '../layout/region.js';

/** Numbers the sources, so that an event need not carry a name. The table only ever grows. */
export class SourceNames {
  private readonly known: string[] = [];
  private readonly fields: ValueFields;

  constructor(
    private readonly region: Region,
    private readonly controlLock: Lock,
  ) {
    this.fields = nameFields(region);
  }

  nameOf(source: number): string {
    if (source >= this.known.length) this.catchUp();
    return this.known[source];
  }

  /** -1 if no attachment has used the source. */
  find(name: string): number {
    const { known } = this;
    if (!known.includes(name)) this.catchUp();
    return known.indexOf(name);
  }

  /** @throws `ENOSPC` if the table is full, `EMSGSIZE` if the name is too long, `EAGAIN`. */
  numberOf(syscall: string, name: string): number {
    if (this.known[0] === name) return 0;
    const source = this.find(name);
    return source >= 0 ? source : this.add(syscall, name);
  }

  private add(syscall: string, name: string): number {
    const payload = this.fields.check(syscall, new Payload().set(Kind.Utf8, Buffer.from(name)));
    return this.controlLock.holdOrThrow(syscall, () => {
      const found = this.find(name);
      if (found >= 0) return found;
      const source = this.known.length;
      const limit = nameLimit(this.region);
      if (source >= limit) {
        const message = `this shared port carries events of ${limit} sources; use a second port`;
        throw new PortError('ENOSPC', syscall, message);
      }
      this.fields.write(this.fieldOf(source), payload);
      Atomics.store(this.region.words, Header.NameCount, source + 1);
      return this.known.push(name) - 1;
    });
  }

  private catchUp(): void {
    const count = Math.min(Atomics.load(this.region.words, Header.NameCount), MAX_NAMES);
    while (this.known.length < count) {
      this.known.push(this.fields.read(this.fieldOf(this.known.length)).content.toString());
    }
  }

  private fieldOf(source: number): number {
    return this.region.layout.names + source * NAME_WORDS;
  }
}
