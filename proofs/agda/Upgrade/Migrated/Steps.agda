{-# OPTIONS --safe #-}

open import Prelude
open import Upgrade.Migration using (Migration)
import Clock

-- What the operations of one message can be, and what they do in each stage.
module Upgrade.Migrated.Steps (n : ℕ) (M : Migration n) (stable : Clock.Stamp n → Clock.Id n → Bool) where

open import Data.Bool.Base using (T)
open import Data.Bool.Properties using (T?)
open import Clock n using (Stamp; Covers; idOf)
open import Upgrade.Attempt n
open import Upgrade.Attempt.Properties n using (held-before-move; next-ballot-wins; seen-is-called-off)
open import Upgrade.Migrated n M
import Crdt
open Migration M
open WithTest stable
open Crdt.Crdt crdt using (effects; Prepared; done; next)

private
  module O = Crdt.Crdt Old
  module N = Crdt.Crdt New
  variable
    st : Stamp
    ds : List Delta
    s : O.State
    t : N.State
    held : Maybe Attempt
    a : Attempt

early-effects : All Early ds → ∀ st s held → effects ds st (unmigrated s held) ≡
  mapMaybe (λ s′ → unmigrated s′ (acts (moves ds) st held)) (O.effects (olds ds) st s)
early-effects [] _ _ _ = refl
early-effects (move ∷ early) st s _ = early-effects early st s _
early-effects (old {d} ∷ early) st s held with O.effect d st s
... | nothing = refl
... | just s′ = early-effects early st s′ held

late-effects : All Late ds → ∀ st t → effects ds st (migrated t) ≡ mapMaybe migrated (N.effects (news ds) st t)
late-effects [] _ _ = refl
late-effects (take-over revocable ∷ late) st t =
  trans (>>=-just⁺ _ (provided⁺ (T? is-revocable) revocable)) (late-effects late st t)
late-effects (finish irrevocable ∷ late) st t =
  trans (>>=-just⁺ _ (provided⁺ (¬? (T? is-revocable)) irrevocable)) (late-effects late st t)
late-effects (new {d} ∷ late) st t with N.effect d st t
... | nothing = refl
... | just t′ = late-effects late st t′

finish-effects : ∀ {rest} → held ≡ just a → migrate (originOf st a) s ≡ just t → ds ≡ finish ∷ rest → All Late rest →
  effects ds st (unmigrated s held) ≡ mapMaybe migrated (N.effects (news ds) st t)
finish-effects {st = st} {t = t} refl built refl late =
  trans (>>=-just⁺ _ (cong (mapMaybe migrated) built)) (late-effects late st t)

early⇒no-news : All Early ds → news ds ≡ []
early⇒no-news [] = refl
early⇒no-news (old ∷ early) = early⇒no-news early
early⇒no-news (move ∷ early) = early⇒no-news early

early⇒no-finish : All Early ds → finish ∉ ds
early⇒no-finish (() ∷ _) (here refl)
early⇒no-finish (_ ∷ early) (there i) = early⇒no-finish early i

late⇒no-olds : All Late ds → olds ds ≡ []
late⇒no-olds [] = refl
late⇒no-olds (new ∷ late) = late⇒no-olds late
late⇒no-olds (take-over _ ∷ late) = late⇒no-olds late
late⇒no-olds (finish _ ∷ late) = late⇒no-olds late

finishes? : ∀ ds → Dec (Delta.finish ∈ ds)
finishes? = any? λ { finish → yes refl ; (old _) → no λ () ; (new _) → no λ () ; (move _) → no λ () }

stays-migrated : ∀ ds → effects ds st (migrated t) ≢ just (unmigrated s held)
stays-migrated {st} {t} (new d ∷ ds) eq with N.effect d st t
... | just _ = stays-migrated ds eq
stays-migrated {t = t} (move (take-over _) ∷ ds) eq
  with _ , first , rest ← >>=-just⁻ (provided (T? is-revocable) (just (migrated t))) eq
  with _ , refl ← provided⁻ (T? is-revocable) first = stays-migrated ds rest
stays-migrated {t = t} (finish ∷ ds) eq
  with _ , first , rest ← >>=-just⁻ (provided (¬? (T? is-revocable)) (just (migrated t))) eq
  with _ , refl ← provided⁻ (¬? (T? is-revocable)) first = stays-migrated ds rest

-- Effects that apply to the old stage either leave it so, or include a `Finish` and leave it for good.
early-or-finished : ∀ ds {result} → effects ds st (unmigrated s held) ≡ just result →
  All Early ds ⊎ finish ∈ ds × ∃ λ t → result ≡ migrated t
early-or-finished [] _ = inj₁ []
early-or-finished (move _ ∷ ds) eq with early-or-finished ds eq
... | inj₁ early = inj₁ (move ∷ early)
... | inj₂ (i , ends) = inj₂ (there i , ends)
early-or-finished {st} {s} (old d ∷ ds) eq with O.effect d st s
... | just _ with early-or-finished ds eq
...   | inj₁ early = inj₁ (old ∷ early)
...   | inj₂ (i , ends) = inj₂ (there i , ends)
early-or-finished (finish ∷ _) {migrated t} _ = inj₂ (here refl , t , refl)
early-or-finished {st} {s} {just a} (finish ∷ ds) {unmigrated _ _} eq with migrate (originOf st a) s
... | just _ = ⊥-elim (stays-migrated ds eq)

-- What `prepare` has checked of a delta that it makes in the old stage.
data Made (st : Stamp) (s : O.State) : Maybe Attempt → Delta → Set where
  old : ∀ {d} o → ¬ T (frozen held) → O.prepare o st s ≡ just d → Made st s held (old d)
  begin : ∀ {k} → k ≡ nextBallot held ⊎ k ≡ 0 × ¬ Revocable → ¬ T (frozen held) → Made st s held (move (begin k))
  take-over : MayTakeOver st a → Made st s (just a) (move (take-over (suc (ballot a))))
  call-off : MayCallOff st a → Made st s (just a) (move call-off)
  finish : MayFinish st a → Made st s (just a) finish

made : ∀ o st s held {d} → prepare o st (unmigrated s held) ≡ just d → Made st s held d
made (old o) st s held eq
  with thawed , inner ← provided⁻ (thawed? held) eq
  with _ , prepared , refl ← mapMaybe-just⁻ (O.prepare o st s) inner = old o thawed prepared
made begin _ _ held eq with thawed , refl ← provided⁻ (thawed? held) eq = begin (inj₁ refl) thawed
made begin-unnumbered _ _ held eq
  with (irrevocable , thawed) , refl ← provided⁻ (¬? (T? is-revocable) ×-dec thawed? held) eq =
  begin (inj₂ (refl , irrevocable)) thawed
made take-over st _ (just a) eq with may , refl ← provided⁻ (may-take-over? st a) eq = take-over may
made call-off st _ (just a) eq with may , refl ← provided⁻ (may-call-off? st a) eq = call-off may
made finish st s (just a) eq
  with may , inner ← provided⁻ (may-finish? st a) eq
  with _ , _ , refl ← mapMaybe-just⁻ (migrate (originOf st a) s) inner = finish may

prepared-when-migrated : Prepared st (migrated t) ds → All Late ds × finish ∉ ds × moves ds ≡ []
prepared-when-migrated done = [] , (λ ()) , refl
prepared-when-migrated {st} {t} (next (new o) prepared applied rest)
  with d , _ , refl ← mapMaybe-just⁻ (N.prepare o st t) prepared
  with _ , _ , refl ← mapMaybe-just⁻ (N.effect d st t) applied =
  let late , none , still = prepared-when-migrated rest in new ∷ late , (λ { (there i) → none i }) , still

record Finishing (st : Stamp) (s : O.State) (held : Maybe Attempt) (ds : List Delta) : Set where
  constructor finishing
  field
    {finished} : Attempt
    {converted} : N.State
    {rest} : List Delta
    holds : held ≡ just finished
    may : MayFinish st finished
    converts : migrate (originOf st finished) s ≡ just converted
    comes-first : ds ≡ finish ∷ rest
    rest-late : All Late rest
    rest-has-no-moves : moves rest ≡ []

private
  -- After any move of its own, a message has no attempt that it could finish.
  no-finish-after-move : (∀ i → T (stable st i) → Covers st i) → ∀ {x} → Made st s held (move x) →
    act x st held ≡ just a → ¬ MayFinish st a
  no-finish-after-move {st} {held = held} _ (begin {k = k} _ thawed) eq (standing , _ , _ , other)
    with refl ← held-before-move (begin k) st held standing other eq = thawed standing
  no-finish-after-move {st} _ (take-over {b} _) eq (_ , _ , _ , other)
    with refl ← trans (sym eq) (next-ballot-wins st b) = other refl
  no-finish-after-move {st} seen (call-off {b} _) refl (standing , _ , is-stable , _) =
    seen-is-called-off st b (seen _ is-stable) standing

-- A message that is written in the old stage stays in it, or starts with `Finish`.
prepared-when-unmigrated : (∀ i → T (stable st i) → Covers st i) → Prepared st (unmigrated s held) ds →
  All Early ds × O.Prepared st s (olds ds) ⊎ Finishing st s held ds
prepared-when-unmigrated _ done = inj₁ ([] , O.done)
prepared-when-unmigrated {st} {s} {held} seen (next {d = old d} o prepared applied rest)
  with old o′ thawed inner ← made o st s held prepared
  with _ , effected , refl ← mapMaybe-just⁻ (O.effect d st s) applied
  with prepared-when-unmigrated seen rest
... | inj₁ (early , others) = inj₁ (old ∷ early , O.next o′ inner effected others)
... | inj₂ (finishing refl (standing , _) _ _ _ _) = ⊥-elim (thawed standing)
prepared-when-unmigrated {st} {s} {held} seen (next {d = move _} o prepared refl rest)
  with prepared-when-unmigrated seen rest
... | inj₁ (early , others) = inj₁ (move ∷ early , others)
... | inj₂ (finishing holds may _ _ _ _) = ⊥-elim (no-finish-after-move seen (made o st s held prepared) holds may)
prepared-when-unmigrated {st} {s} {just a} _ (next {d = finish} o prepared applied rest)
  with finish may ← made o st s (just a) prepared
  with _ , converts , refl ← mapMaybe-just⁻ (migrate (originOf st a) s) applied =
  let late , _ , still = prepared-when-migrated rest in inj₂ (finishing refl may converts refl late still)
