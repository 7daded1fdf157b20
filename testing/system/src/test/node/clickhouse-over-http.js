// Today's ClickHouse, as the library chdb, behind as much of the server's HTTP interface as SQ uses.
// Arguments: the port, a folder, and statements to run first.
const fs = require('fs');
const http = require('http');
const { Session } = require('chdb');

const [port, folder, ...first] = process.argv.slice(2);
const session = new Session(`${folder}/data`);
first.forEach((statement) => session.query(statement));

function run(body) {
  const insert = /^(INSERT INTO \S+) (FORMAT \w+)\n/.exec(body.toString('latin1', 0, 1000));
  if (insert) {
    const rows = `${folder}/rows`;
    fs.writeFileSync(rows, body.subarray(insert[0].length));
    try {
      return session.query(`${insert[1]} FROM INFILE '${rows}' ${insert[2]}`);
    } finally {
      fs.rmSync(rows);
    }
  }
  if (/^RENAME TABLE .*,/.test(body.toString())) {
    // A Replicated database refuses this too, but cannot be made without a Keeper.
    throw new Error('Code: 48. DB::Exception: renaming of multiple tables in single query is not supported');
  }
  return session.query(body.toString(), 'TabSeparated');
}

http.createServer(async (request, response) => {
  try {
    response.end(run(Buffer.concat(await request.toArray())));
  } catch (failure) {
    response.writeHead(500).end(failure.message.replace(/^Query failed: /, ''));
  }
}).listen(Number(port), '127.0.0.1');
