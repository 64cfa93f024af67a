SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE public.agents (
    agent text NOT NULL,
    online boolean NOT NULL,
    heard timestamp with time zone NOT NULL,
    message text NOT NULL
);
CREATE TABLE public.assessments (
    id bigint NOT NULL,
    received timestamp with time zone NOT NULL,
    agent text NOT NULL,
    "time" timestamp with time zone NOT NULL,
    asset text NOT NULL,
    run text NOT NULL,
    seq bigint NOT NULL,
    life bigint NOT NULL,
    state text NOT NULL,
    health double precision,
    quality text NOT NULL,
    fault text NOT NULL,
    flags text NOT NULL,
    rul_p10 bigint,
    rul_p50 bigint,
    rul_p90 bigint,
    rul_unit text,
    message text NOT NULL
);
CREATE SEQUENCE public.assessments_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.assessments_id_seq OWNED BY public.assessments.id;
CREATE TABLE public.assets (
    agent text NOT NULL,
    asset text NOT NULL,
    run text NOT NULL,
    seq bigint NOT NULL,
    "time" timestamp with time zone NOT NULL,
    state text NOT NULL,
    health double precision,
    message text NOT NULL
);
CREATE TABLE public.fault_reports (
    id bigint NOT NULL,
    received timestamp with time zone NOT NULL,
    agent text NOT NULL,
    "time" timestamp with time zone NOT NULL,
    asset text NOT NULL,
    life bigint NOT NULL,
    day text,
    faults bigint,
    expected_next double precision,
    message text NOT NULL
);
CREATE SEQUENCE public.fault_reports_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.fault_reports_id_seq OWNED BY public.fault_reports.id;
CREATE TABLE public.pictures (
    id bigint NOT NULL,
    received timestamp with time zone NOT NULL,
    agent text NOT NULL,
    "time" timestamp with time zone NOT NULL,
    asset text NOT NULL,
    life bigint NOT NULL,
    message text NOT NULL
);
CREATE SEQUENCE public.pictures_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.pictures_id_seq OWNED BY public.pictures.id;
CREATE TABLE public.seats (
    seat integer NOT NULL
);
CREATE TABLE public.statuses (
    id bigint NOT NULL,
    received timestamp with time zone NOT NULL,
    agent text NOT NULL,
    "time" timestamp with time zone NOT NULL,
    run text NOT NULL,
    online boolean NOT NULL,
    queued bigint,
    message text NOT NULL
);
CREATE SEQUENCE public.statuses_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.statuses_id_seq OWNED BY public.statuses.id;
CREATE TABLE public.wearwatch (
    version integer NOT NULL,
    id text NOT NULL,
    malformed bigint NOT NULL
);
ALTER TABLE ONLY public.assessments ALTER COLUMN id SET DEFAULT nextval('public.assessments_id_seq'::regclass);
ALTER TABLE ONLY public.fault_reports ALTER COLUMN id SET DEFAULT nextval('public.fault_reports_id_seq'::regclass);
ALTER TABLE ONLY public.pictures ALTER COLUMN id SET DEFAULT nextval('public.pictures_id_seq'::regclass);
ALTER TABLE ONLY public.statuses ALTER COLUMN id SET DEFAULT nextval('public.statuses_id_seq'::regclass);
INSERT INTO public.agents VALUES ('a', true, '2027-01-02 10:34:39.416531+00', '{"online":true,"time":"2026-09-21T16:13:20.000Z","sources":{},"lives":{"card":1,"clock":1},"profiles":{},"reset_notes":{},"queued":null,"run":"new","cloned":false,"store":{"error":null,"damaged":[]},"broker_error":null,"config_error":null,"warnings":[]}');
INSERT INTO public.assessments VALUES (1, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 15:14:20+00', 'card', 'new', 1, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":1,"life":1,"time":"2026-09-21T15:14:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO public.assessments VALUES (2, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 15:15:20+00', 'card', 'new', 2, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":2,"life":1,"time":"2026-09-21T15:15:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO public.assessments VALUES (3, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 15:16:20+00', 'card', 'new', 3, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":3,"life":1,"time":"2026-09-21T15:16:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO public.assessments VALUES (4, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 14:16:20+00', 'card', 'old', 3, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":3,"life":1,"time":"2026-09-21T14:16:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO public.assessments VALUES (5, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 15:17:20+00', 'card', 'new', 4, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":4,"life":1,"time":"2026-09-21T15:17:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO public.assessments VALUES (6, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 14:17:20+00', 'card', 'old', 4, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":4,"life":1,"time":"2026-09-21T14:17:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO public.assessments VALUES (7, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 14:18:20+00', 'card', 'old', 5, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":5,"life":1,"time":"2026-09-21T14:18:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO public.assessments VALUES (8, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 14:21:20+00', 'card', 'old', 8, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":8,"life":1,"time":"2026-09-21T14:21:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO public.assessments VALUES (9, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 14:22:20+00', 'card', 'old', 9, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"card","seq":9,"life":1,"time":"2026-09-21T14:22:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"old"}');
INSERT INTO public.assessments VALUES (10, '2027-01-02 10:34:39.416531+00', 'a', '2039-05-26 05:21:00+00', 'clock', 'ahead', 1, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"clock","seq":1,"life":1,"time":"2039-05-26T05:21:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO public.assessments VALUES (11, '2027-01-02 10:34:39.416531+00', 'a', '2039-05-26 05:22:00+00', 'clock', 'ahead', 2, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"clock","seq":2,"life":1,"time":"2039-05-26T05:22:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO public.assessments VALUES (12, '2027-01-02 10:34:39.416531+00', 'a', '2039-05-26 05:23:00+00', 'clock', 'ahead', 3, 1, 'healthy', 0.97, 'good', '', '', NULL, NULL, NULL, NULL, '{"schema":1,"agent":"a","asset":"clock","seq":3,"life":1,"time":"2039-05-26T05:23:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO public.assessments VALUES (13, '2027-01-02 10:34:39.416531+00', 'a', '1970-01-01 00:04:00+00', 'clock', 'behind', 4, 1, 'critical', 0.4, 'good', 'departure', 'doubtful-time', 140, 215, 390, 'cycles', '{"schema":1,"agent":"a","asset":"clock","seq":4,"life":1,"time":"1970-01-01T00:04:00.000Z","state":"critical","health":0.4,"quality":"good","rul":{"p10":140,"p50":215,"p90":390,"unit":"cycles","basis":"trend","method":"ssa","dates":null},"reasons":[{"feature":"force.rms","share":1,"value":3.41,"baseline":2.6}],"findings":[{"fault":"departure","state":"critical","text":"Overall force is 31 % higher than usual"}],"model":null,"flags":["doubtful-time"],"slow":{},"run":"behind"}');
INSERT INTO public.assessments VALUES (14, '2027-01-02 10:34:39.416531+00', 'a', '1970-01-01 00:05:00+00', 'clock', 'behind', 5, 1, 'critical', 0.4, 'good', 'departure', 'doubtful-time', 140, 215, 390, 'cycles', '{"schema":1,"agent":"a","asset":"clock","seq":5,"life":1,"time":"1970-01-01T00:05:00.000Z","state":"critical","health":0.4,"quality":"good","rul":{"p10":140,"p50":215,"p90":390,"unit":"cycles","basis":"trend","method":"ssa","dates":null},"reasons":[{"feature":"force.rms","share":1,"value":3.41,"baseline":2.6}],"findings":[{"fault":"departure","state":"critical","text":"Overall force is 31 % higher than usual"}],"model":null,"flags":["doubtful-time"],"slow":{},"run":"behind"}');
INSERT INTO public.assets VALUES ('a', 'card', 'new', 4, '2026-09-21 15:17:20+00', 'healthy', 0.97, '{"schema":1,"agent":"a","asset":"card","seq":4,"life":1,"time":"2026-09-21T15:17:20.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"new"}');
INSERT INTO public.assets VALUES ('a', 'clock', 'ahead', 3, '2039-05-26 05:23:00+00', 'healthy', 0.97, '{"schema":1,"agent":"a","asset":"clock","seq":3,"life":1,"time":"2039-05-26T05:23:00.000Z","state":"healthy","health":0.97,"quality":"good","rul":null,"reasons":[],"findings":[],"model":null,"flags":[],"slow":{},"run":"ahead"}');
INSERT INTO public.seats VALUES (0);
INSERT INTO public.statuses VALUES (1, '2027-01-02 10:34:39.416531+00', 'a', '2026-09-21 16:13:20+00', 'new', true, NULL, '{"online": true, "time": "2026-09-21T16:13:20.000Z", "run": "new", "lives": {"card": 1, "clock": 1}}');
INSERT INTO public.wearwatch VALUES (1, '5968ba4e', 0);
SELECT pg_catalog.setval('public.assessments_id_seq', 14, true);
SELECT pg_catalog.setval('public.fault_reports_id_seq', 1, false);
SELECT pg_catalog.setval('public.pictures_id_seq', 1, false);
SELECT pg_catalog.setval('public.statuses_id_seq', 1, true);
ALTER TABLE ONLY public.agents
    ADD CONSTRAINT agents_pkey PRIMARY KEY (agent);
ALTER TABLE ONLY public.assessments
    ADD CONSTRAINT assessments_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.assets
    ADD CONSTRAINT assets_pkey PRIMARY KEY (agent, asset);
ALTER TABLE ONLY public.fault_reports
    ADD CONSTRAINT fault_reports_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.pictures
    ADD CONSTRAINT pictures_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.seats
    ADD CONSTRAINT seats_pkey PRIMARY KEY (seat);
ALTER TABLE ONLY public.statuses
    ADD CONSTRAINT statuses_pkey PRIMARY KEY (id);
CREATE INDEX assessments_in_time ON public.assessments USING btree (agent, asset, "time");
CREATE UNIQUE INDEX assessments_once ON public.assessments USING btree (agent, asset, seq, run);
CREATE UNIQUE INDEX fault_reports_once ON public.fault_reports USING btree (agent, asset, "time", life);
CREATE UNIQUE INDEX pictures_once ON public.pictures USING btree (agent, asset, "time", life);
CREATE UNIQUE INDEX statuses_once ON public.statuses USING btree (agent, "time", run, online);
