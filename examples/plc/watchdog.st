(* The PLC's side of clqr-bridge, in IEC 61131-3 Structured Text. Call both blocks in every scan.
   clqr-plc does the same, but this text has not been run on a real PLC. *)

(* One for each bridge. *)
FUNCTION_BLOCK BridgeWatchdog
VAR_INPUT
    Heartbeat : INT;            (* Written by the bridge. *)
    Timeout : TIME;             (* About four sample times, and at least 2 s. *)
END_VAR
VAR_IN_OUT
    Enable : BOOL;              (* Set by the operator, and read by the bridge. *)
    Active : BOOL;              (* Written by the bridge. *)
END_VAR
VAR_OUTPUT
    Dropped : BOOL;             (* For an alarm. It lasts until the operator enables again. *)
END_VAR
VAR
    LastBeat : INT;
    WasActive : BOOL;
    Silence : TON;
END_VAR
    Silence(IN := Heartbeat = LastBeat, PT := Timeout);
    LastBeat := Heartbeat;

    IF Silence.Q OR (WasActive AND NOT Active) THEN
        Dropped := Dropped OR Enable;
        Enable := FALSE;        (* A write that arrives late now changes nothing. *)
        Active := FALSE;
    ELSIF Enable THEN
        Dropped := FALSE;
    END_IF;
    WasActive := Active;
END_FUNCTION_BLOCK

(* One for each input. *)
FUNCTION_BLOCK BridgeInput
VAR_INPUT
    Enable, Active : BOOL;
    Remote : BOOL;              (* The operator has given this input to the bridge. *)
    Low, High : REAL;
END_VAR
VAR_IN_OUT
    Setpoint : REAL;            (* What is applied: the bridge's `value`. *)
    RemoteSetpoint : REAL;      (* The bridge's `write`. *)
END_VAR
    IF NOT (Enable AND Remote) THEN
        RemoteSetpoint := Setpoint;     (* So that no old value is ever taken up. *)
    ELSIF Active THEN
        Setpoint := LIMIT(Low, RemoteSetpoint, High);
    END_IF;
END_FUNCTION_BLOCK
