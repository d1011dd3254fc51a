import fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.PORTS_SEED ?? 20050131) });
