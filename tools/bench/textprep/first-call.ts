// Prints the milliseconds that a fresh process takes to import the package and make one call.
const start = performance.now();
// These options and this text need more tables unpacked than any others.
const { textprep } = await import('@ports/u8textprep');
const result = textprep('Cafe\u0301 \ufb01', { form: 'NFKC', case: 'upper' });
const elapsed = performance.now() - start;

if (result !== 'CAF\u00c9 fi') throw new Error(`wrong result: ${result}`);
console.log(elapsed);
