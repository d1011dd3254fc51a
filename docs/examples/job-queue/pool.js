// node pool.js PASSWORD...
import { createPool } from '@ports/jobs';

const pool = createPool(new URL('./hash.js', import.meta.url));
const jobs = process.argv.slice(2).map((password) => pool.run({ password, salt: 'demo' }));
console.log((await Promise.all(jobs)).join('\n'));
await pool.close();
