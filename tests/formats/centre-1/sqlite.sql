BEGIN TRANSACTION;
CREATE TABLE agents (
	agent TEXT NOT NULL, 
	online BOOLEAN NOT NULL, 
	heard DATETIME NOT NULL, 
	message TEXT NOT NULL, 
	PRIMARY KEY (agent)
);
INSERT INTO "agents" VALUES('a',1,'2027-01-02 10:34:38.229018','{"online":true,"time":"2026-09-21T16:13:20.000Z","sources":{},"lives":{"card":1,"clock":1},"profiles":{},"reset_notes":{},"queued":null,"run":"new","cloned":false,"store":{"error":null,"damaged":[]},"broker_error":null,"config_error":null,"warnings":[]}');
CREATE TABLE assessments (
	id INTEGER NOT NULL, 
	received DATETIME NOT NULL, 
	agent TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	asset TEXT NOT NULL, 
	run TEXT NOT NULL, 
	seq BIGINT NOT NULL, 
	life BIGINT NOT NULL, 
	state TEXT NOT NULL, 
	health DOUBLE, 
	quality TEXT NOT NULL, 
	fault TEXT NOT NULL, 
	flags TEXT NOT NULL, 
	rul_p10 BIGINT, 
	rul_p50 BIGINT, 
	rul_p90 BIGINT, 
	rul_unit TEXT, 
	message TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "assessments" VALUES(1,'2027-01-02 10:34:38.229018','a','2026-09-21 15:14:20.000000','card','new',1,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":1,"life":1,"time":"2026-09-21T15:14:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO "assessments" VALUES(2,'2027-01-02 10:34:38.229018','a','2026-09-21 15:15:20.000000','card','new',2,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":2,"life":1,"time":"2026-09-21T15:15:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO "assessments" VALUES(3,'2027-01-02 10:34:38.229018','a','2026-09-21 15:16:20.000000','card','new',3,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":3,"life":1,"time":"2026-09-21T15:16:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO "assessments" VALUES(4,'2027-01-02 10:34:38.229018','a','2026-09-21 14:16:20.000000','card','old',3,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":3,"life":1,"time":"2026-09-21T14:16:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO "assessments" VALUES(5,'2027-01-02 10:34:38.229018','a','2026-09-21 15:17:20.000000','card','new',4,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":4,"life":1,"time":"2026-09-21T15:17:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO "assessments" VALUES(6,'2027-01-02 10:34:38.229018','a','2026-09-21 14:17:20.000000','card','old',4,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":4,"life":1,"time":"2026-09-21T14:17:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO "assessments" VALUES(7,'2027-01-02 10:34:38.229018','a','2026-09-21 14:18:20.000000','card','old',5,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":5,"life":1,"time":"2026-09-21T14:18:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO "assessments" VALUES(8,'2027-01-02 10:34:38.229018','a','2026-09-21 14:21:20.000000','card','old',8,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":8,"life":1,"time":"2026-09-21T14:21:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO "assessments" VALUES(9,'2027-01-02 10:34:38.229018','a','2026-09-21 14:22:20.000000','card','old',9,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"card","seq":9,"life":1,"time":"2026-09-21T14:22:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO "assessments" VALUES(10,'2027-01-02 10:34:38.229018','a','2039-05-26 05:21:00.000000','clock','ahead',1,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"clock","seq":1,"life":1,"time":"2039-05-26T05:21:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO "assessments" VALUES(11,'2027-01-02 10:34:38.229018','a','2039-05-26 05:22:00.000000','clock','ahead',2,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"clock","seq":2,"life":1,"time":"2039-05-26T05:22:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO "assessments" VALUES(12,'2027-01-02 10:34:38.229018','a','2039-05-26 05:23:00.000000','clock','ahead',3,1,'healthy',0.97,'good','','',NULL,NULL,NULL,NULL,'{"schema":1,"agent":"a","asset":"clock","seq":3,"life":1,"time":"2039-05-26T05:23:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO "assessments" VALUES(13,'2027-01-02 10:34:38.229018','a','1970-01-01 00:04:00.000000','clock','behind',4,1,'critical',0.4,'good','departure','doubtful-time',140,215,390,'cycles','{"schema":1,"agent":"a","asset":"clock","seq":4,"life":1,"time":"1970-01-01T00:04:00.000Z","state":"critical","health":0.4,"quality":"good","rul":{"p10":140,"p50":215,"p90":390,"unit":"cycles","basis":"trend","method":"ssa","dates":null},"reasons":[{"feature":"force.rms","share":1,"value":3.41,"baseline":2.6}],"findings":[{"fault":"departure","state":"critical","text":"Overall force is 31 % higher than usual"}],"model":null,"flags":["doubtful-time"],"slow":{},"run":"behind"}');
INSERT INTO "assessments" VALUES(14,'2027-01-02 10:34:38.229018','a','1970-01-01 00:05:00.000000','clock','behind',5,1,'critical',0.4,'good','departure','doubtful-time',140,215,390,'cycles','{"schema":1,"agent":"a","asset":"clock","seq":5,"life":1,"time":"1970-01-01T00:05:00.000Z","state":"critical","health":0.4,"quality":"good","rul":{"p10":140,"p50":215,"p90":390,"unit":"cycles","basis":"trend","method":"ssa","dates":null},"reasons":[{"feature":"force.rms","share":1,"value":3.41,"baseline":2.6}],"findings":[{"fault":"departure","state":"critical","text":"Overall force is 31 % higher than usual"}],"model":null,"flags":["doubtful-time"],"slow":{},"run":"behind"}');
CREATE TABLE assets (
	agent TEXT NOT NULL, 
	asset TEXT NOT NULL, 
	run TEXT NOT NULL, 
	seq BIGINT NOT NULL, 
	time DATETIME NOT NULL, 
	state TEXT NOT NULL, 
	health DOUBLE, 
	message TEXT NOT NULL, 
	PRIMARY KEY (agent, asset)
);
INSERT INTO "assets" VALUES('a','card','new',4,'2026-09-21 15:17:20.000000','healthy',0.97,'{"schema":1,"agent":"a","asset":"card","seq":4,"life":1,"time":"2026-09-21T15:17:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO "assets" VALUES('a','clock','ahead',3,'2039-05-26 05:23:00.000000','healthy',0.97,'{"schema":1,"agent":"a","asset":"clock","seq":3,"life":1,"time":"2039-05-26T05:23:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
CREATE TABLE fault_reports (
	id INTEGER NOT NULL, 
	received DATETIME NOT NULL, 
	agent TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	asset TEXT NOT NULL, 
	life BIGINT NOT NULL, 
	day TEXT, 
	faults BIGINT, 
	expected_next DOUBLE, 
	message TEXT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE pictures (
	id INTEGER NOT NULL, 
	received DATETIME NOT NULL, 
	agent TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	asset TEXT NOT NULL, 
	life BIGINT NOT NULL, 
	message TEXT NOT NULL, 
	PRIMARY KEY (id)
);
CREATE TABLE seats (
	seat INTEGER NOT NULL, 
	PRIMARY KEY (seat)
);
CREATE TABLE statuses (
	id INTEGER NOT NULL, 
	received DATETIME NOT NULL, 
	agent TEXT NOT NULL, 
	time DATETIME NOT NULL, 
	run TEXT NOT NULL, 
	online BOOLEAN NOT NULL, 
	queued BIGINT, 
	message TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "statuses" VALUES(1,'2027-01-02 10:34:38.229018','a','2026-09-21 16:13:20.000000','new',1,NULL,'{"online": true, "time": "2026-09-21T16:13:20.000Z", "run": "new", "lives": {"card": 1, "clock": 1}}');
CREATE TABLE wearwatch (
	version INTEGER NOT NULL, 
	id TEXT NOT NULL, 
	malformed BIGINT NOT NULL
);
INSERT INTO "wearwatch" VALUES(1,'15925500',0);
CREATE INDEX assessments_in_time ON assessments (agent, asset, time);
CREATE UNIQUE INDEX assessments_once ON assessments (agent, asset, seq, run);
CREATE UNIQUE INDEX statuses_once ON statuses (agent, time, run, online);
CREATE UNIQUE INDEX fault_reports_once ON fault_reports (agent, asset, time, life);
CREATE UNIQUE INDEX pictures_once ON pictures (agent, asset, time, life);
COMMIT;
