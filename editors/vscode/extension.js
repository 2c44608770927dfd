// Starts `pgcl lsp` for .pgcl files.
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const [command, ...args] = vscode.workspace.getConfiguration("pgcl").get("command");
  const documentSelector = [{ language: "pgcl" }];
  client = new LanguageClient("pgcl", "pGCL", { command, args }, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();
