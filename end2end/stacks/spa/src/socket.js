import { io } from "socket.io-client";
import { show } from "./ui.jsx";

const socket = io(CONFIG.transports && { transports: CONFIG.transports });
const call = (name) => async (value) => {
  const answer = await socket.timeout(8000).emitWithAck(name, value);
  if (answer?.error) throw new Error(answer.error.message);
  return answer;
};

show({
  me: call("me"),
  billing: call("billing"),
  rename: call("rename"),
  saveContact: call("saveContact"),
  changePassword: call("changePassword"),
});
